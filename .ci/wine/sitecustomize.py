"""Work-arounds for gaps in Wine 8. Every Windows Python that `.ci/windows` starts loads them."""

import _winapi

del _winapi.CopyFile2  # Wine lacks it; without it, shutil copies by itself
