package hugemem

// machAvailable returns the memory that macOS can give without compressing or swapping, from the kernel's counts of
// pages: those that are free, that cache files, and that programs have marked as expendable. It returns 0 if a count
// is missing. It is built on every system so that it can be tested.
func machAvailable(sysctl func(name string) (uint32, error), pageSize int) (bytes int64) {
	for _, name := range []string{"vm.page_free_count", "vm.page_pageable_external_count", "vm.page_purgeable_count"} {
		pages, err := sysctl(name)
		if err != nil {
			return 0
		}
		bytes += int64(pages) * int64(pageSize)
	}
	return max(bytes, 1)
}
