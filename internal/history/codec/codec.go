// Package codec encodes content for storage, whole or as a delta against other
// content. The codec numbers and their byte formats are part of the stored
// format, and never change.
package codec

import (
	"errors"
	"fmt"

	"github.com/klauspost/compress/zstd"
)

// The codecs.
const (
	Raw       = 1 // the bytes themselves
	Zstd      = 2 // one zstd frame that states its size
	Delta     = 3 // copy and insert instructions; see delta.go
	DeltaZstd = 4 // a Delta in a Zstd frame
)

// MaxSize is the largest content that can be decoded. It also bounds what
// damaged data can make the decoder allocate.
const MaxSize = 512 << 20

// minCompressed is the size below which a zstd frame does not repay its
// overhead, in bytes or in time.
const minCompressed = 256

// window keeps the encoder's memory small, however large the content.
const window = 1 << 20

var errDamaged = errors.New("the encoded bytes are damaged")

// Both are safe for concurrent use and start no goroutine. Their options are
// constant, so neither can fail. They are made at the start, channels and all:
// made on first use inside a host's testing/synctest bubble, they would crash
// any later use outside it.
var (
	encoder    = newEncoder()
	decoder, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecoderMaxMemory(MaxSize))
)

func newEncoder() *zstd.Encoder {
	e, _ := zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithWindowSize(window),
		zstd.WithAllLitEntropyCompression(true), zstd.WithEncoderLevel(zstd.SpeedFastest))
	e.EncodeAll(nil, nil) // which makes its channel
	return e
}

// Encode encodes content so that it decodes by itself.
func Encode(content []byte) (codec int, data []byte) {
	if packed, ok := compress(content); ok {
		return Zstd, packed
	}
	return Raw, content
}

// EncodeDelta encodes content so that it decodes given base.
func EncodeDelta(content, base []byte) (codec int, data []byte) {
	delta := diff(base, content)
	if packed, ok := compress(delta); ok {
		return DeltaZstd, packed
	}
	return Delta, delta
}

func compress(data []byte) ([]byte, bool) {
	if len(data) < minCompressed {
		return nil, false
	}
	room := len(data) / 2
	if len(data) > window {
		room = encoder.MaxEncodedSize(len(data)) // growing would leave several large copies behind
	}
	packed := encoder.EncodeAll(data, make([]byte, 0, room))
	return packed, len(packed) < len(data)
}

// Decode reverses Encode and EncodeDelta; base is ignored for the former. The
// result may share memory with data. Damage that still decodes is left for the
// caller's checksum to find.
func Decode(codec int, data, base []byte) ([]byte, error) {
	var err error
	if codec == Zstd || codec == DeltaZstd {
		if data, err = decoder.DecodeAll(data, nil); err != nil {
			return nil, fmt.Errorf("%w: %w", errDamaged, err)
		}
	}
	switch codec {
	case Raw, Zstd:
		return data, nil
	case Delta, DeltaZstd:
		return patch(base, data)
	}
	return nil, fmt.Errorf("codec %d is unknown", codec)
}
