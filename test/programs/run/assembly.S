        .text
        .globl  triple
triple:
        .cfi_startproc
        lea     (%rdi,%rdi), %eax // @first
        add     %edi, %eax        // @second
        ret
        .cfi_endproc
        .section .note.GNU-stack, "", @progbits
