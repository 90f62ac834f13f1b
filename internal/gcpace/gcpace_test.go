package gcpace

import "testing"

func TestRoomFollowsWhatHasToBeScanned(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct{ live, scanned, want uint64 }{
		{0, 0, 1200}, {16 * mb, mb, 300}, {960 * mb, mb, 5}, {1000 * mb, 600 * mb, 30}, {100_000 * mb, mb, 1},
	} {
		if got := percent(c.live, c.scanned); uint64(got) != c.want {
			t.Errorf("%+v gave %d", c, got)
		}
	}
}
