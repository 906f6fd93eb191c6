"""The hub over HTTP: the routes for nodes, the API and the pages."""
