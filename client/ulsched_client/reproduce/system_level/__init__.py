"""The paper's three system-level tables, with refined LRT and the baselines added."""
