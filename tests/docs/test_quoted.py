"""The check of quoted output passes what was printed, and nothing else."""

import pytest
from tests.docs.quoted import blocks, first_missing

PRINTED = "age   qx\n60    0.0123\n61    -0.5\n62    0.0150\n"


@pytest.mark.parametrize("quoted", ["age qx\n60 0.0123", "age qx\n...\n62 0.0150", "61 ... 0.0150"])
def test_a_quotation_may_fold_spaces_and_skip(quoted):
    assert first_missing(quoted, PRINTED) is None


@pytest.mark.parametrize("line", ["60 0.0124", "60 0.012", "60 0", "0123", "0.5", "age qx"])
def test_a_changed_cut_or_misplaced_line_is_named(line):
    assert first_missing(f"age qx\n{line}", PRINTED) == line


def test_only_a_text_block_directly_after_the_code_is_its_output(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```sh\na\n```\n\n```text\nb\n```\n\n```sh\nc\n```\nProse.\n```text\nd\n```\n")
    assert blocks(page, "sh") == [("sh", "a\n", "b\n"), ("sh", "c\n", "")]
