"""The report: one offline HTML file about a study."""
