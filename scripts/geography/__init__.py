"""The steps that derive gateway/geo/geography.bin from its source packages."""
