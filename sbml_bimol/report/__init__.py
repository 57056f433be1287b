"""Results as text, JSON, JUnit XML, Markdown, HTML and plots."""
