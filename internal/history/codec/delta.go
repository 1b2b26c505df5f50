package codec

import (
	"encoding/binary"
	"math/bits"
)

// A delta is the size of its result, then instructions. All numbers are
// unsigned varints.
//
//	length<<1     then length bytes: insert them
//	length<<1 | 1 then an offset:    copy that range of the base

// block is the spacing of the base's index, and the shortest match. Any shared
// run of twice that length covers an indexed block.
const block = 16

// maxBlocks bounds the index. In a larger base the indexed blocks are further apart.
const maxBlocks = 1<<20 - 1

// diff takes time linear in its input.
func diff(base, target []byte) []byte {
	out := binary.AppendUvarint(nil, uint64(len(target)))
	index, shift := indexBlocks(base)
	done := 0   // target[:done] is encoded
	resume := 0 // where in base the last copy ended
	for at := 0; at+block <= len(target); {
		// Prefer carrying on in step with the last copy. In repetitive text the
		// index knows only one of many equal blocks.
		from := resume + at - done
		if !sameBlock(base, from, target[at:]) {
			from = int(index[hashBlock(target[at:])>>shift])
			if !sameBlock(base, from, target[at:]) {
				at++
				continue
			}
		}
		for at > done && from > 0 && target[at-1] == base[from-1] {
			at, from = at-1, from-1
		}
		n := commonPrefix(base[from:], target[at:])
		out = appendInsert(out, target[done:at])
		out = binary.AppendUvarint(out, uint64(n)<<1|1)
		out = binary.AppendUvarint(out, uint64(from))
		at += n
		done, resume = at, from+n
	}
	return appendInsert(out, target[done:])
}

// indexBlocks maps the top bits of each block's hash to its first offset.
func indexBlocks(base []byte) (index []uint32, shift int) {
	spacing := max(block, len(base)/maxBlocks+1)
	size := bits.Len(uint(len(base)/spacing)) + 1
	index, shift = make([]uint32, 1<<size), 64-size
	for at := (len(base)/spacing - 1) * spacing; at >= 0; at -= spacing {
		index[hashBlock(base[at:])>>shift] = uint32(at)
	}
	return index, shift
}

func hashBlock(b []byte) uint64 {
	const odd1, odd2 = 0x9e3779b97f4a7c15, 0xc2b2ae3d27d4eb4f
	return (bits.RotateLeft64(binary.LittleEndian.Uint64(b)*odd1, 31) ^ binary.LittleEndian.Uint64(b[8:])) * odd2
}

func sameBlock(base []byte, from int, target []byte) bool {
	return from+block <= len(base) && [block]byte(base[from:]) == [block]byte(target)
}

func commonPrefix(a, b []byte) int {
	n, limit := 0, min(len(a), len(b))
	for ; n+8 <= limit; n += 8 {
		if x := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); x != 0 {
			return n + bits.TrailingZeros64(x)/8
		}
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}

func appendInsert(out, literal []byte) []byte {
	if len(literal) == 0 {
		return out
	}
	return append(binary.AppendUvarint(out, uint64(len(literal))<<1), literal...)
}

func patch(base, delta []byte) ([]byte, error) {
	size, delta, ok := uvarint(delta)
	if !ok || size > MaxSize {
		return nil, errDamaged
	}
	// The stated size is not trusted with the allocation.
	out := make([]byte, 0, min(size, uint64(len(base)+len(delta))))
	for len(delta) > 0 {
		var op, from uint64
		if op, delta, ok = uvarint(delta); !ok {
			return nil, errDamaged
		}
		n, source := op>>1, delta
		if op&1 == 1 {
			if from, delta, ok = uvarint(delta); !ok || from > uint64(len(base)) {
				return nil, errDamaged
			}
			source = base[from:]
		}
		if n > uint64(len(source)) || n > size-uint64(len(out)) {
			return nil, errDamaged
		}
		out = append(out, source[:n]...)
		if op&1 == 0 {
			delta = delta[n:]
		}
	}
	if uint64(len(out)) != size {
		return nil, errDamaged
	}
	return out, nil
}

func uvarint(b []byte) (v uint64, rest []byte, ok bool) {
	v, n := binary.Uvarint(b)
	return v, b[max(n, 0):], n > 0
}
