"""The manuscript: a review's methods, results, tables and figures as a Word document."""
