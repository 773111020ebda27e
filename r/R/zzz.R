# This runs once, at installation. It compiles the core as pip would, since the library may be
# read-only by the time it is used. With another Python, or none, the core only loads more slowly.
# Fitting, and the parts that no drop-in waits for, are left to compile on use: with them, the
# package would pass the 5 MB that R CMD check allows.
local({
  folder <- file.path(Sys.getenv("R_PACKAGE_DIR"), "python")
  chosen <- Sys.which(Sys.getenv(c("RETICULATE_PYTHON", "PYBRIDGE_PYTHON")))
  pythons <- c(chosen[is_program(chosen)], utils::head(pythons_on_path(), 1))
  later <- "pybridge.(_cli|_estimation|_io|_reading|_study|_survey|_synthesis|rbridge)\\W"
  if (nzchar(Sys.getenv("R_PACKAGE_DIR")) && dir.exists(folder)) {
    for (python in pythons) {
      run_program(python, "-m", "compileall", "-q", "-x", later, folder)
    }
  }
})
