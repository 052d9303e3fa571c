package hugemem

import (
	"errors"
	"testing"
)

func TestMacOSOffersFreeAndCachedPagesOnly(t *testing.T) {
	counts := map[string]uint32{
		"vm.page_free_count": 100_000, "vm.page_pageable_external_count": 200_000, "vm.page_purgeable_count": 3000,
		"vm.page_pageable_internal_count": 700_000,
	}
	sysctl := func(name string) (uint32, error) {
		if pages, ok := counts[name]; ok {
			return pages, nil
		}
		return 0, errors.ErrUnsupported
	}
	if got := machAvailable(sysctl, 16384); got != 303_000*16384 {
		t.Errorf("got %d bytes", got)
	}
	delete(counts, "vm.page_free_count")
	if got := machAvailable(sysctl, 16384); got != 0 {
		t.Errorf("without a count, got %d bytes", got)
	}
}
