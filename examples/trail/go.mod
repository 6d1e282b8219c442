// The one dependency, github.com/weftnos/weft, comes from a workspace or from
// "go get": see README.md.
module example.com/weft-trail

go 1.26.0
