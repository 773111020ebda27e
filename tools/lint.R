# Lints every R file that git knows of, with the settings in .lintr.
options(lintr.linter_file = normalizePath(".lintr"))
files <- system2(
  "git", c("ls-files", "--cached", "--others", "--exclude-standard", "'*.R'"), stdout = TRUE
)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) print(lint)
cat(length(lints), "lints in", length(files), "R files\n")
quit(status = as.integer(length(lints) > 0 || length(files) == 0))
