"""What PyInstaller cannot see: the modules that are imported by name, and the fitted rules."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

hiddenimports = collect_submodules("fuzzyedge", lambda name: "._pyinstaller" not in name)
datas = collect_data_files("fuzzyedge", includes=["**/*.json"])
for package in ("numpy", "pillow", "tifffile"):  # `fuzzyedge info` prints their versions.
    datas += copy_metadata(package)
