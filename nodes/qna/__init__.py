"""The formulas of the Queueing Network Analyzer (QNA)."""
