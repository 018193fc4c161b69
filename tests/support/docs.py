import re

from supabill import project

DOCS = project.ROOT / "docs"


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(), re.M | re.S)
