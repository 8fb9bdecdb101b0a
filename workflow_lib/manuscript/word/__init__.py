"""A manuscript as a Word document, written through python-docx."""
