"""The programs behind scripts/bench, soak, measure-aggregate and measure-cluster. They are not part of the suite."""
