# Times cv.glmnet with its defaults: Rscript glmnet.R FAMILY FOLDER
# Writes FOLDER/output.txt: the seconds, then the standardised coefficients at lambda.min.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
place <- function(name) file.path(arguments[2], name)
y <- scan(place("y.txt"), quiet = TRUE)
values <- readBin(place("X.bin"), "integer", file.size(place("X.bin")), size = 1)
X <- matrix(as.double(values), nrow = length(y))
set.seed(1)
seconds <- system.time(fit <- cv.glmnet(X, y, family = arguments[1], nfolds = 10))[["elapsed"]]
coefficients <- as.vector(coef(fit, s = "lambda.min"))[-1] * apply(X, 2, sd)
write(c(seconds, coefficients), place("output.txt"), ncolumns = 1)
