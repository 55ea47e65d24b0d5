"""The programs behind scripts/bench and scripts/soak. They are not part of the test suite."""
