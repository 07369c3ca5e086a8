⍝ The examples of Šinkarovs and Scholz's "A Lambda Calculus for Transfinite Arrays" (2017).
⍝ Each definition serves finite, infinite and transfinite arrays alike, in either index origin.
⍝ Try tail two, or 4 5↑ackermann, or show 6 6↑25 25↓life⍣100⊢plane.
⎕IO←1

naturals←⍳Ω
two←naturals,-naturals               ⍝ two whole streams, one after the other

⍝ Lists. Since 1+Ω is Ω, tail and cons move only the first run.
head←⊃
tail←1∘↓
cons←{(⊂⍺),⍵}

⍝ Concatenation from its index function. It is what the primitive comma does.
concat←{a b←⍺ ⍵ ⋄ {⍵<(≢a)+⎕IO:⍵⊃a ⋄ (⍵-≢a)⊃b}imap(≢a)+≢b}

⍝ Pairs of items, as far as the shorter argument goes.
zip←{n←⍺⌊⍥≢⍵ ⋄ (n↑⍺){⍺ ⍵}¨n↑⍵}

⍝ A stream regrouped as a stream of pairs. Its transpose is two streams that can be read apart.
pairs←{(((≢⍵)÷2),2)⍴⍵}

⍝ Each infinite run is taken to keep infinitely many items, so filter distributes over concat.
filter←{(⍺⍺¨⍵)/⍵}

⍝ Recursion as data: ∇ reads the array that is being defined.
fibonacci←{⍵≤2:1 ⋄ (∇⍵-1)+∇⍵-2}imap Ω

⍝ Ackermann's function as a table, whose first row and column are for 0.
ackermann←{⎕IO←0 ⋄ {m n←⍵ ⋄ m=0:n+1 ⋄ n=0:∇(m-1)1 ⋄ ∇(m-1)(∇m(n-1))}imap ⍵}Ω Ω

⍝ Conway's Life, with dead cells beyond the edges. 2+Ω is Ω, so an infinite board has no far edge.
life←{n←3+⌿3+/(2+⍴⍵)↑0⍪0,⍵ ⋄ (n=3)∨⍵∧n=4}
glider←3 3⍴0 1 0 0 0 1 1 1 1
plane←Ω Ω↑glider
show←{'.#'[⎕IO+⍵]}
