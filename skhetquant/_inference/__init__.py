"""The mathematics between the rules and the public faces: intervals, tests, bands, differences."""
