module example.com/weft-trail

go 1.26.0

// A workspace points this at a checkout: see README.md.
require github.com/weftnos/weft v0.0.0
