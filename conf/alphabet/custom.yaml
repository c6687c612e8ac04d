# Numbers, text such as "1+2j", or [re, im] pairs. The largest point is scaled to full power.
points: null
