"""The paper's tabular agents, with one table per device."""
