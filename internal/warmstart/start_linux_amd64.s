#include "textflag.h"

#define SYS_madvise 28

TEXT ·advise(SB), NOSPLIT, $0-24
	MOVQ from+0(FP), DI
	MOVQ length+8(FP), SI
	MOVQ advice+16(FP), DX
	MOVQ $SYS_madvise, AX
	SYSCALL
	RET

TEXT ·codeBounds(SB), NOSPLIT, $0-16
	LEAQ runtime·text(SB), AX
	LEAQ runtime·etext(SB), BX
	SUBQ AX, BX
	MOVQ AX, start+0(FP)
	MOVQ BX, length+8(FP)
	RET
