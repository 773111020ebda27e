"""The release number, which the build and the R package both read."""

VERSION = "0.2.0"
