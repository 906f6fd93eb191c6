"""The rules that turn values into colours. Nodes, reports and the hub all call these."""
