"""Are the error bars honest? Hard black boxes and balance sheets, drawn at random, against independent truths."""
