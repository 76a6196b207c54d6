"use strict";

const { charts, config, locales } = JSON.parse(document.getElementById("drawing").textContent);
const editions = [...document.querySelectorAll(".edition")];
const tooltip = document.getElementById("tooltip");
const PAPER = { width: 680, height: 280 }; // a chart across A4, in pixels
const embedded = new WeakMap();

const shown = () => editions.find((edition) => !edition.hidden);
const chartOf = (element) => element.closest("figure").dataset.chart;

// The address says which language: #fa, or #fa-prices for a section.
function followAddress() {
  const id = location.hash.slice(1);
  const edition = editions.find((each) => each.id === id.split("-")[0]) ?? shown();
  for (const each of editions) each.hidden = each !== edition;
  Object.assign(document.documentElement, { lang: edition.lang, dir: edition.dir });
  document.title = edition.querySelector("h1").textContent;
  document.getElementById(id)?.scrollIntoView();
}

function showTooltip(_handler, event, _item, values) {
  tooltip.hidden = !values;
  if (!values) return;
  const text = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  tooltip.replaceChildren(
    ...Object.entries(values).flatMap(([name, value]) => [text("span", name), text("b", value)]),
  );
  const room = document.documentElement.clientWidth - tooltip.offsetWidth - 8;
  const above = event.clientY - tooltip.offsetHeight - 14;
  tooltip.style.left = `${Math.max(8, Math.min(event.clientX + 14, room))}px`;
  tooltip.style.top = `${above > 0 ? above : event.clientY + 18}px`;
}

// Nothing here waits for the browser, so a chart is complete before a page is laid out for paper.
function draw(plot, width, height) {
  if (!width || plot.dataset.width === String(width)) return;
  plot.dataset.width = width;
  const language = plot.closest(".edition").lang;
  const { csv, types, specs } = charts[chartOf(plot)];
  const { sex } = plot.dataset;
  const panel = structuredClone(specs[language]);
  if (sex) panel.transform.unshift({ filter: { field: "sex", equal: sex } });
  const spec = {
    ...panel,
    data: { values: csv, format: { type: "csv", parse: types } },
    autosize: { type: "fit", contains: "padding" },
    config: { ...config, locale: { number: locales[language] } },
    width,
    height,
  };
  const options = { mode: "vega-lite", renderer: "svg", actions: false, tooltip: showTooltip };
  embedded.get(plot)?.then((last) => last.finalize());
  embedded.set(plot, vegaEmbed(plot, spec, options));
}

// A chart is drawn when it nears the window, and again if its width changes.
function drawOnApproach() {
  const fit = (plot) => draw(plot, plot.clientWidth, plot.clientHeight);
  const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => fit(target)));
  const neared = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) {
        if (isIntersecting) resized.observe(target);
        else resized.unobserve(target);
      }
    },
    { rootMargin: "600px" },
  );
  document.querySelectorAll(".plot").forEach((plot) => neared.observe(plot));
}

// On paper the long tables follow in an annex, and every chart is drawn to the width of the page.
function preparePaper() {
  const annex = shown().querySelector(".annex");
  const copies = [...shown().querySelectorAll("section > details[data-printed]")].map((fold) =>
    Object.assign(fold.cloneNode(true), { open: true }),
  );
  annex.replaceChildren(annex.firstElementChild, ...copies);
  const plots = [...shown().querySelectorAll("section > figure .plot")];
  for (const plot of plots) {
    const height = parseInt(plot.style.height) || PAPER.height;
    draw(plot, PAPER.width / plot.closest(".panels").children.length, height);
  }
  const restore = () => {
    for (const copy of copies) copy.remove();
    for (const plot of plots) draw(plot, plot.clientWidth, plot.clientHeight);
  };
  addEventListener("afterprint", restore, { once: true });
}

function download(name) {
  // The byte-order mark tells Excel that the file is UTF-8.
  const file = new Blob(["\ufeff", charts[name].csv], { type: "text/csv" });
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(file), download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function markSection() {
  const links = [...shown().querySelectorAll("nav a")];
  const begun = (link) => document.querySelector(link.hash).getBoundingClientRect().top < 160;
  const current = links.filter(begun).pop() ?? links[0];
  for (const link of links) link.classList.toggle("current", link === current);
  tooltip.hidden = true;
}

addEventListener("hashchange", () => (followAddress(), markSection()));
addEventListener("scroll", markSection, { passive: true });
addEventListener("beforeprint", preparePaper);
addEventListener("click", ({ target }) => {
  if (target.matches("[data-download]")) download(chartOf(target));
  if (target.matches("[data-print]")) print();
});
followAddress();
markSection();
// Vega measures its labels, so the font must be there first.
document.fonts.load("12px Vazirmatn").finally(drawOnApproach);
