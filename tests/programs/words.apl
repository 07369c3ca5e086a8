⍝ Each word of a text with its count, the commonest first.
∇table←wordCounts text;words
text←⎕C text
words←(text∊⎕C ⎕A)⊆text
table←{⍺,≢⍵}⌸words
table←table[⍒table[;2];]
∇
