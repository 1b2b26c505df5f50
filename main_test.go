package galley_test

import (
	"testing"

	"github.com/galley/galley/internal/tests/testdb"
)

func TestMain(m *testing.M) {
	runChildIfAsked()
	testdb.Main(m)
}
