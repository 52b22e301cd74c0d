"""One module for each format of target files. `recognise` tells them apart."""
