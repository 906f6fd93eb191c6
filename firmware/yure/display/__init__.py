"""What the reports, the node's page and the terminal share: style, templates, number formats."""
