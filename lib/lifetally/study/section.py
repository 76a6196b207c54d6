"""What all the sections of a study file share."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of `study.toml`: frozen, and an unknown key is a mistake.

    Each field's docstring is its entry in the reference page.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)
