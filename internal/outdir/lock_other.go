//go:build !windows && (!unix || aix)

package outdir

import (
	"errors"
	"os"
)

func tryLock(*os.File, bool) error { return errors.ErrUnsupported }
