package codec_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/galley/galley/internal/history/codec"
)

func noise(r *rand.Rand, n, alphabet int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.IntN(alphabet))
	}
	return b
}

func roundTrip(t *testing.T, content, base []byte) (deltaSize int) {
	t.Helper()
	id, data := codec.Encode(content)
	if got, err := codec.Decode(id, data, nil); err != nil || !bytes.Equal(got, content) {
		t.Fatalf("whole codec %d gave %d bytes for %d, error %v", id, len(got), len(content), err)
	}
	id, data = codec.EncodeDelta(content, base)
	if got, err := codec.Decode(id, data, base); err != nil || !bytes.Equal(got, content) {
		t.Fatalf("delta codec %d gave %d bytes for %d, error %v", id, len(got), len(content), err)
	}
	return len(data)
}

func TestSmallEditsGiveSmallDeltas(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		base := noise(r, r.IntN(20_000), 1+r.IntN(256))
		content := slices.Clone(base)
		edits := r.IntN(5)
		for range edits {
			at := r.IntN(len(content) + 1)
			content = slices.Replace(content, at, min(at+r.IntN(50), len(content)), noise(r, r.IntN(50), 256)...)
		}
		if size := roundTrip(t, content, base); size > 30+edits*200 {
			t.Fatalf("%d edits of %d bytes took %d bytes", edits, len(base), size)
		}
	}
}

// These bytes are the stored format: they must decode the same for ever.
func TestStoredDeltaFormat(t *testing.T) {
	got, err := codec.Decode(codec.Delta, []byte{7, 5<<1 | 1, 6, 2 << 1, '!', '?'}, []byte("hello world"))
	if err != nil || string(got) != "world!?" {
		t.Fatalf("got %q, %v", got, err)
	}
}

func TestDamagedDeltasAreRefused(t *testing.T) {
	for name, delta := range map[string][]byte{
		"empty":               {},
		"too short":           {5, 1 << 1, 'a'},
		"too long":            {1, 2 << 1, 'a', 'b'},
		"insert past the end": {5, 5 << 1, 'a'},
		"copy past the end":   {5, 5<<1 | 1, 2},
		"offset past the end": {1, 1<<1 | 1, 9},
		"absurd size":         {0xff, 0xff, 0xff, 0xff, 0x7f},
	} {
		if got, err := codec.Decode(codec.Delta, delta, []byte("base")); err == nil {
			t.Errorf("%s: decoded as %q", name, got)
		}
	}
}

func FuzzCodec(f *testing.F) {
	f.Add([]byte("the quick brown fox jumps over the lazy dog"), []byte("a quick brown fox jumps over the lazy cat"))
	f.Add([]byte{7, 11, 6, 4, '!', '?'}, []byte("hello world"))
	f.Fuzz(func(t *testing.T, content, base []byte) {
		roundTrip(t, content, base)
		for id := range codec.DeltaZstd + 2 {
			if got, _ := codec.Decode(id, content, base); len(got) > codec.MaxSize {
				t.Fatalf("codec %d made %d bytes", id, len(got))
			}
		}
	})
}

func TestDeltaAgainstASparselyIndexedBase(t *testing.T) {
	base := make([]byte, 20<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(base) // it cannot fail
	content := slices.Concat(base[15<<20:], []byte("moved"), base[:15<<20])
	kind, delta := codec.EncodeDelta(content, base)
	got, err := codec.Decode(kind, delta, base)
	if err != nil || !bytes.Equal(got, content) || len(delta) > 100 {
		t.Errorf("a delta of %d bytes gave %d bytes and error %v", len(delta), len(got), err)
	}
}
