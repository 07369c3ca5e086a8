⍝ A walk through McDonnell and Shallit's "Extending APL to Infinity" (1980).
⍝ To see each line with its result, run this with --echo, or type )HELP tour.

⍝ INFINITY IS A NUMBER
⍝ An underbar is infinity and a high minus, alone, is its negative.
3 2 1÷2 1 0
⍟0
⍝ A result too large to hold is infinite as well.
!170 171
⍝ So the least of no numbers needs no stand-in, and residue needs no special case for 0.
⌊/⍬
res:⍵-⍺×⌊⍵÷⍺
3 0 res 7
⍝ A singular matrix shows itself in its inverse.
_∊|⌹2 2⍴1 2 2 4

⍝ AN AXIS CAN BE INFINITE
⍝ The array is held as a function of its indices, so a far item costs no more than a near one.
v←2+3×⍳_
v
⍴v
v[1e15]
⍝ Most of APL carries over: here are the triangular numbers, and the multiples of 7.
+\⍳_
(0=7|⍳_)/⍳_

⍝ A SEARCH GOES ONLY AS FAR AS ITS ANSWER
⍝ Sum a series without guessing how many terms it needs. This is e-1.
eps←1e¯8
+/÷!⍳(eps>÷!0,⍳_)⍳1
⍝ The primes, all of them, and the thousandth.
n←1↓⍳_
primes←({∧/0≠(1↓⍳⌊⍵*0.5)|⍵}¨n)/n
primes
primes[1000]

⍝ WHAT HAS NO ANSWER SAYS SO
⍝ Nothing can start from the far end, so a sum of everything, or a reversal, is an error.
{11::⊃⎕DM ⋄ +/⍵}⍳_

⍝ TABLES CAN BE INFINITE TOO
times←(⍳_)∘.×⍳_
4 _↑times
⍝ Ravel never leaves the first row. diag goes along the diagonals, and reaches everything.
,times
diag times
⍝ Its inverse makes an array of any shape from one vector.
5 5↑_ _ idiag ⍳_
