"""An analysis written out: as a page, and as a folder."""
