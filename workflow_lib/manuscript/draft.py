"""The manuscript's first form: its methods and references."""

import io

import docx

from workflow_lib.core.results import Results
from workflow_lib.report.methods import methods_paragraph


def document(title: str, datasets: list[Results]) -> bytes:
    word, file = docx.Document(), io.BytesIO()
    word.add_heading(title, 0)
    for results in datasets:
        word.add_paragraph(methods_paragraph(results))
    word.save(file)
    return file.getvalue()
