package keepalive

import (
	"net/http"
	"testing"
)

func TestAClientMayOnlyShortenTheInterval(t *testing.T) {
	for asked, seconds := range map[string]float64{"1": 1, "50": 50, "51": 50, "0": 50, "-1": 50, "x": 50, "": 50} {
		if got := Interval(http.Header{"Keepalive-Ping-Interval": {asked}}); got.Seconds() != seconds {
			t.Errorf("%q gave %v", asked, got)
		}
	}
}
