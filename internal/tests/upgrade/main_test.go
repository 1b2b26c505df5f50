package upgrade

import (
	"testing"

	"github.com/galley/galley/internal/tests/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }
