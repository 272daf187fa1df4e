"""From connected items to whole plans for them, and the choice among those plans."""
