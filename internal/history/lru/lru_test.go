package lru_test

import (
	"testing"

	"github.com/galley/galley/internal/history/lru"
)

func TestStaysWithinBudgetAndKeepsWhatIsUsed(t *testing.T) {
	c := lru.New(10_000)
	for i := range byte(100) {
		c.Put([32]byte{i}, make([]byte, 1000))
		c.Get([32]byte{0})
	}
	c.Put([32]byte{200}, make([]byte, 5000))
	kept := 0
	for i := range byte(201) {
		kept += len(c.Get([32]byte{i}))
	}
	if kept > 10_000 || c.Get([32]byte{0}) == nil || c.Get([32]byte{99}) == nil || c.Get([32]byte{200}) != nil {
		t.Fatalf("kept %d bytes, or the wrong entries", kept)
	}
}
