# A program of your own: least squares, with an F-test of each source. It needs only base R.
# It reads the series from one CSV file, and writes a row for each link to another.

arguments <- commandArgs(trailingOnly = TRUE)
series <- as.matrix(read.csv(arguments[1]))
lags <- as.integer(arguments[3])
count <- ncol(series)

rows <- na.omit(embed(series, lags + 1))  # each row, and then those before it
past <- rows[, -seq_len(count), drop = FALSE]
source_of <- rep(seq_len(count), lags)

links <- NULL
for (target in seq_len(count)) {
  full <- lm(rows[, target] ~ past)
  for (source in seq_len(count)) {
    test <- anova(lm(rows[, target] ~ past[, source_of != source]), full)
    links <- rbind(links, data.frame(
      source = colnames(series)[source],
      target = colnames(series)[target],
      score = test$F[2],
      p_value = test$`Pr(>F)`[2],
      lag = seq_len(lags),  # With coefficients by lag, the study can make its forecasts.
      coefficient = unname(coef(full)[-1][source_of == source])
    ))
  }
}
write.csv(links, arguments[2], row.names = FALSE)
