"""Shows results as text, JSON, CSV, JUnit XML, Markdown, HTML and plots."""
