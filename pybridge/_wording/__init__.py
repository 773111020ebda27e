"""How answers are worded and spelt: known scales, non-answers, bands and amounts."""
