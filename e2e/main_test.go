package e2e

import (
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }
