"""From a scenario file to a report: what `pyge new` and `pyge run scenario.toml` do."""
