package server_test

import (
	"os"
	"regexp"
	"testing"

	"github.com/weftnos/weft/core/config"
	"github.com/weftnos/weft/core/schema"
	"github.com/weftnos/weft/core/settings"
	"github.com/weftnos/weft/northbound/server"
	"github.com/weftnos/weft/yang"
)

func TestExamplesInTheManualAreValid(t *testing.T) {
	model, err := schema.Load(yang.Modules())
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range []string{"configuration", "security", "telemetry"} {
		text, err := os.ReadFile("../../docs/" + page + ".md")
		examples := regexp.MustCompile("(?s)```yaml\n(version: .*?)```").FindAllSubmatch(text, -1)
		if len(examples) == 0 {
			t.Errorf("%s has no example: %v", page, err)
		}
		for _, example := range examples {
			file, err := config.ParseFile(page, example[1])
			if err == nil {
				_, err = file.Check(model, settings.Hook(), server.Hook())
			}
			if err != nil {
				t.Error(err)
			}
		}
	}
}
